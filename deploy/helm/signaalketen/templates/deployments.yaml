{{- $steps := dict
  "both" (list "zn-validate" "zn-forward" "nza-validate" "nza-number" "nza-split" "nza-forward" "nza-receipt")
  "zn" (list "zn-validate" "zn-forward" "zn-link")
  "nza" (list "nza-validate" "nza-number" "nza-split" "nza-forward" "nza-receipt") }}

{{- /* As `signaalketen health`, without starting Python. A stuck worker exits by itself. */}}
{{- $progress := dict "periodSeconds" 15 "timeoutSeconds" 10 "exec"
  (dict "command" (list "sh" "-c" "find \"$SIGNAALKETEN_HEALTH_FILE\" -mmin -1 | grep -q .")) }}
{{- $working := dict "readinessProbe" $progress "livenessProbe" (merge (dict "failureThreshold" 24) $progress) }}
{{- $scheme := ternary "HTTP" "HTTPS" .Values.gateway.tlsByProxy }}
{{- $serving := dict
  "livenessProbe" (dict "failureThreshold" 12 "timeoutSeconds" 10 "httpGet" (dict "port" "http" "scheme" $scheme "path" "/healthz"))
  "readinessProbe" (dict "timeoutSeconds" 10 "httpGet" (dict "port" "http" "scheme" $scheme "path" "/readyz")) }}
{{- $listens := dict "failureThreshold" 12 "tcpSocket" (dict "port" "http") }}

{{- $components := list
  (dict "name" "gateway" "port" .Values.gateway.port "probes" $serving
    "args" (list "serve" "--host" "0.0.0.0" "--port" (toString .Values.gateway.port)))
  (dict "name" "metrics" "port" .Values.metrics.port "probes" (dict "livenessProbe" $listens "readinessProbe" $listens)
    "args" (list "metrics" "--host" "0.0.0.0" "--port" (toString .Values.metrics.port)))
  (dict "name" "purge" "probes" $working "args" (list "purge" "--daily"))
  (dict "name" "backup" "probes" $working
    "args" (list "backup" "--to" "/backups/signaalketen" "--follow" "--encrypt-to" "$(BACKUP_RECIPIENT)")) }}
{{- range get $steps .Values.site }}
  {{- $parts := splitList "-" . }}
  {{- $components = append $components
    (dict "name" . "probes" $working "args" (list "worker" (last $parts) "--router" (first $parts))) }}
{{- end }}

{{- range $components }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $.Release.Name }}-{{ .name }}
  labels: {{- include "signaalketen.labels" $ | nindent 4 }}
spec:
  replicas: {{ ternary 0 (dig .name 1 $.Values.replicas) $.Values.stopped }}
  {{- if has .name (list "nza-number" "backup") }}
  # Its volume takes one pod at a time.
  strategy: {type: Recreate}
  {{- end }}
  selector:
    matchLabels:
      {{- include "signaalketen.labels" $ | nindent 6 }}
      app.kubernetes.io/component: {{ .name }}
  template: {{- include "signaalketen.pod" (merge (dict "root" $) .) | nindent 4 }}
{{- end }}

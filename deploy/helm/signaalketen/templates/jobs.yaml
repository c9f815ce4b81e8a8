{{- $job := dict "name" "migrate" "when" "pre-install,pre-upgrade" "args" (list "migrate" "--if-stopped") }}
{{- if .Values.restore.identitySecret }}
  {{- if not .Values.stopped }}{{ fail "A restore needs stopped=true. After it, empty restore.identitySecret." }}{{ end }}
  {{- $job = dict "name" "restore" "when" "post-install,post-upgrade"
    "args" (list "restore" "/backups/signaalketen" "--identity" "/run/secrets/identity/identity") }}
{{- end }}
{{- if or .Values.restore.identitySecret (not .Values.stopped) }}
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ .Release.Name }}-{{ $job.name }}
  labels: {{- include "signaalketen.labels" . | nindent 4 }}
  annotations:
    helm.sh/hook: {{ $job.when }}
spec:
  backoffLimit: 0
  template: {{- include "signaalketen.pod" (merge (dict "root" .) $job) | nindent 4 }}
{{- end }}

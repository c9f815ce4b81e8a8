{{- $allowed := .Values.networkPolicy }}
{{- if and .Values.gateway.tlsByProxy (not $allowed.gatewayFrom) }}
  {{- fail "Without TLS, only the proxy may reach the gateway. Name it in networkPolicy.gatewayFrom." }}
{{- end }}
{{- $dns := dict "ports" (list (dict "port" 53 "protocol" "UDP") (dict "port" 53 "protocol" "TCP")) }}
{{- $policies := dict
  "all" (dict "egress" (append $allowed.servers $dns))
  "outside" (dict "for" (list "gateway" "zn-link") "egress" $allowed.outside)
  "gateway" (dict "for" (list "gateway") "ingress" (list (dict "from" $allowed.gatewayFrom))) }}
{{- with $allowed.metricsFrom }}
  {{- $_ := set $policies "metrics" (dict "for" (list "metrics") "ingress" (list (dict "from" .))) }}
{{- end }}
{{- range $name, $policy := $policies }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ $.Release.Name }}-{{ $name }}
  labels: {{- include "signaalketen.labels" $ | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- include "signaalketen.labels" $ | nindent 6 }}
    {{- with $policy.for }}
    matchExpressions: [{key: app.kubernetes.io/component, operator: In, values: {{ toJson . }}}]
    {{- end }}
  policyTypes: [Ingress, Egress]
  {{- omit $policy "for" | toYaml | nindent 2 }}
{{- end }}

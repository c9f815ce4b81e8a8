{{- $labels := merge (include "signaalketen.labels" . | fromYaml) .Values.metrics.labels }}
{{- if .Capabilities.APIVersions.Has "monitoring.coreos.com/v1" }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ .Release.Name }}
  labels: {{ toJson $labels }}
spec: {{ .Files.Get "alerts.yml" | fromYaml | toJson }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ .Release.Name }}
  labels: {{ toJson $labels }}
spec:
  # The rules expect a job with this label's value.
  jobLabel: app.kubernetes.io/name
  endpoints: [{port: http, interval: 30s}]
  selector:
    matchLabels:
      {{- include "signaalketen.labels" . | nindent 6 }}
      app.kubernetes.io/component: metrics
{{- else }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ .Release.Name }}-alerts
  labels: {{ toJson $labels }}
data:
  alerts.yml: {{ .Files.Get "alerts.yml" | toJson }}
{{- end }}

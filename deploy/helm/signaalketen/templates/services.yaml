{{- range $name := list "gateway" "metrics" }}
{{- $values := get $.Values $name }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $.Release.Name }}-{{ $name }}
  labels:
    {{- include "signaalketen.labels" $ | nindent 4 }}
    app.kubernetes.io/component: {{ $name }}
spec:
  type: {{ $values.serviceType | default "ClusterIP" }}
  ports:
    - {name: http, port: {{ $values.port }}, targetPort: http}
    {{- if and (eq $name "gateway") $.Values.settings.console_port }}
    - {name: console, port: {{ $.Values.settings.console_port }}}
    {{- end }}
  selector:
    {{- include "signaalketen.labels" $ | nindent 4 }}
    app.kubernetes.io/component: {{ $name }}
{{- end }}

{{- $wanted := dict "numbers" (ne .Values.site "zn") "backups" (not .Values.storage.backupClaim) }}
{{- range $name, $isWanted := $wanted }}
{{- if $isWanted }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ $.Release.Name }}-{{ $name }}
  labels: {{- include "signaalketen.labels" $ | nindent 4 }}
  annotations:
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with $.Values.storage.className }}
  storageClassName: {{ . }}
  {{- end }}
  resources:
    requests: {storage: {{ get $.Values.storage $name }}}
{{- end }}
{{- end }}

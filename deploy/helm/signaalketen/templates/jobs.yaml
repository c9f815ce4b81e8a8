{{- $job := dict "name" "migrate" "when" "pre-install,pre-upgrade" "args" (list "migrate" "--if-stopped") }}
{{- with .Values.task.args }}
  {{- if not $.Values.stopped }}{{ fail "A task needs stopped=true. After it, set task.args=null." }}{{ end }}
  {{- $job = dict "name" "task" "when" "post-install,post-upgrade" "args" (toStrings .) }}
{{- end }}
{{- if or .Values.task.args (not .Values.stopped) }}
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

{{- define "signaalketen.labels" -}}
app.kubernetes.io/name: signaalketen
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end }}

{{/* The pod of one component. Takes root, name and args, and may take port and probes. */}}
{{- define "signaalketen.pod" -}}
{{- $values := .root.Values }}
{{- $isJob := has .name (list "migrate" "task") }}
{{- $settings := dict "site" $values.site "data" "/data/signaalketen" "health_file" "/tmp/alive"
  "key_file" "/run/secrets/chain/key"
  "database_url_file" "/run/secrets/chain/database-url"
  "broker_url_file" "/run/secrets/chain/broker-url" }}
{{- $secrets := dict "chain" $values.secrets.chain }}
{{- with $values.secrets.more }}{{ $_ := set $secrets "more" . }}{{ end }}
{{- if $isJob }}
  {{- $_ := set $secrets "owner" $values.secrets.owner }}
  {{- $_ := set $settings "database_owner_url_file" "/run/secrets/owner/database-url" }}
{{- end }}
{{- if and (eq .name "task") $values.task.secret }}{{ $_ := set $secrets "task" $values.task.secret }}{{ end }}
{{- if and (eq $values.site "zn") (has .name (list "gateway" "zn-link")) }}
  {{- $_ := required "ZN needs settings.link_url: the address of NZa's gateway." $values.settings.link_url }}
  {{- $_ := set $secrets "link" $values.secrets.link }}
  {{- $_ := set $settings "link_token_file" "/run/secrets/link/token" }}
{{- end }}
{{- if and (has .name (list "gateway" "metrics")) (not $values.gateway.tlsByProxy) }}
  {{- $_ := set $secrets "tls" $values.secrets.tls }}
  {{- $_ := set $settings "tls_cert_file" "/run/secrets/tls/tls.crt" }}
{{- end }}
{{- if and (eq .name "gateway") $values.gateway.tlsByProxy }}
  {{- $_ := set $settings "tls_by_proxy" true }}
{{- else if eq .name "gateway" }}
  {{- $_ := set $settings "tls_key_file" "/run/secrets/tls/tls.key" }}
{{- end -}}
metadata:
  labels:
    {{- include "signaalketen.labels" .root | nindent 4 }}
    app.kubernetes.io/component: {{ .name }}
spec:
  restartPolicy: {{ ternary "Never" "Always" $isJob }}
  automountServiceAccountToken: false
  # A Service named signaalketen would otherwise set SIGNAALKETEN_PORT.
  enableServiceLinks: false
  imagePullSecrets: {{ toJson $values.image.pullSecrets }}
  nodeSelector: {{ toJson $values.nodeSelector }}
  tolerations: {{ toJson $values.tolerations }}
  securityContext:
    runAsNonRoot: true
    runAsUser: 10001
    fsGroup: 10001
    fsGroupChangePolicy: OnRootMismatch
    seccompProfile: {type: RuntimeDefault}
  containers:
    - name: {{ .name }}
      image: "{{ $values.image.repository }}:{{ $values.image.tag | default .root.Chart.AppVersion }}"
      args: {{ toJson .args }}
      env:
        {{- range $name, $value := merge $settings $values.settings }}
        - name: SIGNAALKETEN_{{ upper $name }}
          value: {{ ternary $value (toJson $value) (kindIs "string" $value) | replace "$" "$$" | quote }}
        {{- end }}
        {{- if eq .name "backup" }}
        - name: BACKUP_RECIPIENT
          valueFrom:
            secretKeyRef: {name: {{ $values.secrets.chain | quote }}, key: backup-recipient}
        {{- end }}
      {{- with .port }}
      ports: [{name: http, containerPort: {{ . }}}]
      {{- end }}
      {{- with .probes }}{{ toYaml . | nindent 6 }}{{ end }}
      resources: {{ ternary $values.gateway.resources $values.resources (eq .name "gateway") | toJson }}
      securityContext:
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities: {drop: [ALL]}
      volumeMounts:
        - {name: tmp, mountPath: /tmp}
        - {name: data, mountPath: /data}
        {{- if has .name (list "backup" "task") }}
        - {name: backups, mountPath: /backups}
        {{- end }}
        {{- range $name, $_ := $secrets }}
        - {name: {{ $name }}, mountPath: /run/secrets/{{ $name }}, readOnly: true}
        {{- end }}
  volumes:
    - {name: tmp, emptyDir: {sizeLimit: 256Mi}}
    - name: data
      {{- if and (has .name (list "nza-number" "task")) (ne $values.site "zn") }}
      persistentVolumeClaim: {claimName: {{ .root.Release.Name }}-numbers}
      {{- else }}
      emptyDir: {sizeLimit: {{ $values.storage.scratch }}}
      {{- end }}
    {{- if has .name (list "backup" "task") }}
    - name: backups
      persistentVolumeClaim:
        claimName: {{ $values.storage.backupClaim | default (print .root.Release.Name "-backups") }}
    {{- end }}
    {{- $component := .name }}
    {{- range $name, $secret := $secrets }}
    - name: {{ $name }}
      secret:
        secretName: {{ $secret | quote }}
        defaultMode: 0440
        {{- if and (eq $name "tls") (eq $component "metrics") }}
        # It only watches when the certificate expires.
        items: [{key: tls.crt, path: tls.crt}]
        {{- end }}
    {{- end }}
{{- end }}

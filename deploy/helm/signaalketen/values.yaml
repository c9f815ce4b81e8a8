# both, zn or nza.
site: both

image:
  # Build it from deploy/Dockerfile, and push it to a registry of yours.
  repository: signaalketen
  # Default: the chart's appVersion.
  tag: ""
  pullSecrets: []

# The names of Secrets that you make. The chart holds no secret itself.
secrets:
  # Has database-url, broker-url, key and backup-recipient.
  chain: signaalketen
  # Has database-url, for the role that owns the tables. Only a migration or a task gets it.
  owner: signaalketen-owner
  # Has tls.crt and tls.key, for the gateway.
  tls: signaalketen-tls
  # At ZN: has the link's token.
  link: signaalketen-link
  # Optional. Its keys become files in /run/secrets/more, for settings such as database_ca_file.
  more: ""

# Any of docs/settings.md. ZN needs link_url. Put an organisation's code in quotes, as in "008".
settings: {}

# Ends every process and migrates nothing, for an upgrade or a restore.
stopped: false

# With `stopped`: a command to run once as the database's owner, with the backups in
# /backups/signaalketen. It is for `restore` and `key rotate`.
task:
  args: []
  # A Secret whose keys become files in /run/secrets/task.
  secret: ""

# By component, as in {nza-forward: 2, gateway: 2}. The default is one.
replicas: {}

resources:
  requests: {cpu: 20m, memory: 160Mi}
  limits: {memory: 1Gi}

gateway:
  port: 8000
  # Set this if an ingress does the TLS, and name that ingress in networkPolicy.gatewayFrom.
  tlsByProxy: false
  serviceType: ClusterIP
  # A login takes 64 MB, and reading a hostile attachment up to 768 MB.
  resources:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {memory: 2Gi}

metrics:
  port: 9801
  # For the PrometheusRule and the ServiceMonitor. Without their operator, the rules are a ConfigMap.
  labels: {}

storage:
  className: ""
  # Each pod's own. The largest message needs three times its size.
  scratch: 8Gi
  # Of the step `number`, which notes there which numbers are given out.
  numbers: 1Gi
  backups: 20Gi
  # A claim of your own for the backups, best on other storage than the database.
  backupClaim: ""

networkPolicy:
  # Who may reach the gateway. Empty means anyone.
  gatewayFrom: []
  metricsFrom:
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: monitoring}
  # For every pod: PostgreSQL, RabbitMQ and clamd. Narrow it with `to`.
  servers:
    - ports: [{port: 5432}, {port: 5671}, {port: 5672}, {port: 3310}]
  # For the gateway and the link alone: NZa's gateway, mail and single sign-on.
  outside:
    - ports: [{port: 443}, {port: 465}, {port: 587}, {port: 8000}]

nodeSelector: {}
tolerations: []

# For `promtool test rules`: all is well for ten minutes, and then everything goes wrong.
rule_files: [../../deploy/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="signaalketen"}', values: 1+0x10 0+0x10}
      - {series: 'signaalketen_database_up', values: 1+0x10 0+0x10}
      - {series: 'signaalketen_link_up', values: 1+0x10 0+0x10}
      - {series: 'signaalketen_oldest_unsent_mail_seconds', values: 0+150x20}
      - {series: 'signaalketen_broker_up', values: 1+0x10 0+0x10}
      - {series: 'signaalketen_scanner_up', values: 1+0x10 0+0x10}
      - {series: 'signaalketen_consumers{router="nza",step="split"}', values: 1+0x10 0+0x10}
      - {series: 'signaalketen_oldest_unfinished_seconds{router="nza",step="split"}', values: 0+30x20}
      - {series: 'signaalketen_parked_messages{router="nza",step="split"}', values: 0+0x10 1+0x10}
      - {series: 'signaalketen_disk_free_bytes', values: 4e9+0x10 3e9+0x10}
      - {series: 'signaalketen_oldest_uncollected_seconds{organisation="004"}', values: 0+25000x20}
      - {series: 'signaalketen_oldest_held_seconds', values: 0+60000x20}
      - {series: 'signaalketen_overdue_erasures', values: 0+0x10 1+0x10}
      - {series: 'signaalketen_broker_alarm', values: 0+0x10 1+0x10}
      - {series: 'signaalketen_gateway_up', values: 1+0x10 0+0x10}
      - {series: 'signaalketen_numbering_stopped', values: 0+0x10 1+0x10}
      - {series: 'signaalketen_incoming_messages{organisation="008"}', values: 0+0x10 7+0x10}
      - {series: 'signaalketen_backup_age_seconds', values: 0+10000x20}
      - {series: 'signaalketen_backup_made', values: 1+0x10 0+0x70}
      - {series: 'signaalketen_token_expiry_seconds{organisation="008"}', values: 2000000-60000x20}
      - {series: 'signaalketen_certificate_expiry_seconds{setting="tls_cert_file"}', values: 2000000-60000x20}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 10m, exp_samples: []}
    alert_rule_test:
      - alertname: LinkDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "ZN does not reach NZa, so messages wait at both sites"}
      - alertname: MailStuck
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "E-mail to a user has waited for over half an hour"}
      - alertname: MetricsMissing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The metrics cannot be scraped, so no other alert can fire"}
      - alertname: DatabaseDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The database cannot be read"}
      - alertname: BrokerDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "RabbitMQ does not answer"}
      - alertname: ScannerDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The virus scanner does not answer, so messages with attachments wait"}
      - alertname: WorkerMissing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {router: nza, step: split, severity: critical}
            exp_annotations: {summary: "nza.split has no worker"}
      - alertname: WorkStuck
        eval_time: 20m
        exp_alerts:
          - exp_labels: {router: nza, step: split, severity: critical}
            exp_annotations: {summary: "A message has waited over 5 minutes at nza.split"}
      - alertname: MessageParked
        eval_time: 20m
        exp_alerts:
          - exp_labels: {router: nza, step: split, severity: critical}
            exp_annotations: {summary: "nza.split has parked a message"}
      - alertname: DiskLow
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The data folder has no room for the largest message"}
      - alertname: DeliveryUncollected
        eval_time: 20m
        exp_alerts:
          - exp_labels: {organisation: "004", severity: warning}
            exp_annotations: {summary: "004 has left a delivery for over 3 days"}
      - alertname: SignalHeld
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A signal has waited over 7 days for NZa"}
      - alertname: ErasureOverdue
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Content is kept past its time"}
      - alertname: BrokerAlarm
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "RabbitMQ is short of memory or disk, and takes no messages"}
      - alertname: GatewayDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The gateway has ended, or it hangs"}
      - alertname: NumberingStopped
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Numbering has stopped, so that no number is given out twice"}
      - alertname: IncomingBacklog
        eval_time: 20m
        exp_alerts:
          - exp_labels: {organisation: "008", severity: warning}
            exp_annotations: {summary: "Messages have been waiting on in.008 for 5 minutes"}
      - alertname: BackupOld
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The last backup is over 2 days old"}
      - alertname: BackupMissing
        eval_time: 75m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "There has never been a backup"}
      - alertname: TokenExpiring
        eval_time: 20m
        exp_alerts:
          - exp_labels: {organisation: "008", severity: warning}
            exp_annotations: {summary: "A token of 008 expires within 14 days, or has expired"}
      - alertname: CertificateExpiring
        eval_time: 20m
        exp_alerts:
          - exp_labels: {setting: "tls_cert_file", severity: warning}
            exp_annotations: {summary: "The certificate in tls_cert_file expires within 14 days, or has expired"}

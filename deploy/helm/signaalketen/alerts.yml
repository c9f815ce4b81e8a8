# Prometheus rules for a job named signaalketen that scrapes `signaalketen metrics --port 9801`.
# docs/monitoring.md says what to do for each.
groups:
  - name: signaalketen
    rules:
      - alert: MetricsMissing
        expr: absent(up{job="signaalketen"} == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The metrics cannot be scraped, so no other alert can fire"
      - alert: DatabaseDown
        expr: signaalketen_database_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The database cannot be read"
      - alert: BrokerDown
        expr: signaalketen_broker_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "RabbitMQ does not answer"
      - alert: ScannerDown
        expr: signaalketen_scanner_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The virus scanner does not answer, so messages with attachments wait"
      - alert: WorkerMissing
        expr: signaalketen_consumers == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.router }}.{{ $labels.step }} has no worker"
      - alert: LinkDown
        expr: signaalketen_link_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "ZN does not reach NZa, so messages wait at both sites"
      - alert: WorkStuck
        expr: signaalketen_oldest_unfinished_seconds > 300
        labels: {severity: critical}
        annotations:
          summary: "A message has waited over 5 minutes at {{ $labels.router }}.{{ $labels.step }}"
      - alert: MessageParked
        expr: signaalketen_parked_messages > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.router }}.{{ $labels.step }} has parked a message"
      - alert: DiskLow
        expr: signaalketen_disk_free_bytes < 3 * 1024 ^ 3
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The data folder has no room for the largest message"
      - alert: DeliveryUncollected
        expr: signaalketen_oldest_uncollected_seconds > 3 * 86400
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.organisation }} has left a delivery for over 3 days"
      - alert: SignalHeld
        expr: signaalketen_oldest_held_seconds > 7 * 86400
        labels: {severity: warning}
        annotations:
          summary: "A signal has waited over 7 days for NZa"
      - alert: ErasureOverdue
        expr: signaalketen_overdue_erasures > 0
        labels: {severity: warning}
        annotations:
          summary: "Content is kept past its time"
      - alert: BrokerAlarm
        expr: signaalketen_broker_alarm == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "RabbitMQ is short of memory or disk, and takes no messages"
      - alert: GatewayDown
        expr: signaalketen_gateway_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The gateway has ended, or it hangs"
      - alert: NumberingStopped
        expr: signaalketen_numbering_stopped == 1
        labels: {severity: critical}
        annotations:
          summary: "Numbering has stopped, so that no number is given out twice"
      - alert: IncomingBacklog
        expr: signaalketen_incoming_messages > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Messages have been waiting on in.{{ $labels.organisation }} for 5 minutes"
      - alert: MailStuck
        expr: signaalketen_oldest_unsent_mail_seconds > 1800
        labels: {severity: warning}
        annotations:
          summary: "E-mail to a user has waited for over half an hour"
      - alert: BackupMissing
        expr: signaalketen_backup_made == 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "There has never been a backup"
      - alert: BackupOld
        expr: signaalketen_backup_age_seconds > 2 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The last backup is over 2 days old"
      - alert: TokenExpiring
        expr: signaalketen_token_expiry_seconds < 14 * 86400
        labels: {severity: warning}
        annotations:
          summary: "A token of {{ $labels.organisation }} expires within 14 days, or has expired"
      - alert: CertificateExpiring
        expr: signaalketen_certificate_expiry_seconds < 14 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The certificate in {{ $labels.setting }} expires within 14 days, or has expired"

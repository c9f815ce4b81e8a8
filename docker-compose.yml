# `make up` writes the passwords to .env and the key to private/key, and starts this.
name: signaalketen

x-application: &application
  image: ${COMPOSE_PROJECT_NAME:-signaalketen}:local # `migrate` builds it for all
  pull_policy: never
  environment: &environment
    # A role that owns nothing. Until `make up` has added WORKER_PASSWORD to .env, it is the owner.
    SIGNAALKETEN_DATABASE_URL: postgresql://signaalketen${WORKER_PASSWORD:+_worker}:${WORKER_PASSWORD:-${POSTGRES_PASSWORD:?run make up}}@postgres:5432/signaalketen
    SIGNAALKETEN_BROKER_URL: amqp://signaalketen:${RABBITMQ_PASSWORD:?run make up}@rabbitmq:5672/%2F
    SIGNAALKETEN_DATA: /data
    SIGNAALKETEN_KEY_FILE: /run/secrets/key
    SIGNAALKETEN_HEALTH_FILE: /tmp/alive
    SIGNAALKETEN_CONFIG: /etc/signaalketen.toml
  volumes:
    - /data # its own, for scratch files, which can be too large for memory
    - &settings ./deploy/signaalketen.toml:/etc/signaalketen.toml:ro
  secrets: [key]
  tmpfs: [/tmp]
  read_only: true
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: local

# `number` notes there which numbers are given out, and an operator's commands check that.
x-with-files: &with-files
  - files:/data
  - *settings

x-owner: &owner
  <<: *environment
  SIGNAALKETEN_DATABASE_OWNER_URL: postgresql://signaalketen:${POSTGRES_PASSWORD:?run make up}@postgres:5432/signaalketen

x-worker: &worker
  <<: *application
  restart: unless-stopped
  depends_on:
    migrate:
      condition: service_completed_successfully
  # Fails when the worker has finished no round for a minute. After five it exits by itself.
  # This is what `signaalketen health` checks, without starting Python in every container.
  healthcheck:
    test: [CMD, sh, -c, 'find "$$SIGNAALKETEN_HEALTH_FILE" -mmin -1 | grep -q .']
    interval: 5s
    timeout: 15s
    retries: 8
    start_period: 60s

services:
  rabbitmq:
    image: rabbitmq:${RABBITMQ_VERSION:-4.2}-alpine
    hostname: rabbitmq # its data is filed under this name
    user: rabbitmq # a health check run as root would make the Erlang cookie unreadable
    environment:
      RABBITMQ_DEFAULT_USER: signaalketen
      RABBITMQ_DEFAULT_PASS: ${RABBITMQ_PASSWORD:?run make up}
    ports: ["127.0.0.1:${RABBITMQ_PORT:-5672}:5672"]
    volumes: ["rabbitmq:/var/lib/rabbitmq"]
    restart: unless-stopped
    logging: *logging
    healthcheck:
      test: [CMD, rabbitmq-diagnostics, -q, check_port_connectivity]
      interval: 15s
      timeout: 15s
      retries: 4
      start_period: 60s

  postgres:
    image: postgres:18-alpine
    # Terse, because the detail of an error can quote a row.
    command: [postgres, -c, log_error_verbosity=terse]
    environment:
      POSTGRES_USER: signaalketen
      POSTGRES_DB: signaalketen
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run make up}
    volumes: ["postgres:/var/lib/postgresql"]
    restart: unless-stopped
    logging: *logging
    healthcheck:
      # Over TCP: while it sets itself up, it answers on its socket only.
      test: [CMD, pg_isready, -q, -h, 127.0.0.1, -U, signaalketen]
      interval: 5s
      timeout: 5s
      retries: 6
      start_period: 30s

  # With COMPOSE_PROFILES=clamav in .env, and clamd_url = "tcp://clamav:3310" in the settings.
  clamav:
    image: clamav/clamav:1.4
    profiles: [clamav]
    # With its own command the container outlives clamd, and so is never restarted.
    command: [sh, -c, "freshclam --stdout; freshclam --daemon; exec clamd --foreground"]
    volumes:
      - clamav:/var/lib/clamav
      - ./deploy/clamd.conf:/etc/clamav/clamd.conf:ro
    restart: unless-stopped
    logging: *logging

  migrate:
    <<: *application
    build:
      context: .
      dockerfile: deploy/Dockerfile
    command: [migrate]
    volumes: *with-files # it moves an earlier release's attachments into the database
    environment: *owner
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy
      rabbitmq:
        condition: service_healthy

  # For deploy/signaalketen. It depends on nothing, so that it works while a server is down.
  cli:
    <<: *application
    profiles: [cli]
    volumes:
      - files:/data
      - *settings
      - &backups ${BACKUP_DIR:-backups}:/backups
    environment: *owner
    # Both read-only, so that writing a file that was meant for the host fails and does not mislead.
    working_dir: /
    tmpfs: []
    logging:
      driver: none # its output may be a token or a backup

  # `make up` makes the keys with this, so it has none.
  keys:
    <<: *application
    profiles: [cli]
    secrets: []
    entrypoint: [sh, -c, "signaalketen key create /tmp/key >/dev/null && cat /tmp/key"]
    logging:
      driver: none

  gateway:
    <<: *worker
    command: [serve, --host, 0.0.0.0]
    environment:
      <<: *environment
      # Its port is published on loopback only. Give it a certificate before you publish it further.
      SIGNAALKETEN_TLS_BY_PROXY: "true"
    ports: ["127.0.0.1:${GATEWAY_PORT:-8000}:8000"]

  purge:
    <<: *worker
    command: [purge, --daily]

  backup:
    <<: *worker
    command: [backup, --to, /backups, --follow, --encrypt-to, "${BACKUP_RECIPIENT:-}"]
    volumes:
      - /data
      - *settings
      - *backups

  metrics:
    <<: *worker
    command: [metrics, --host, 0.0.0.0, --port, "9801"]
    ports: ["127.0.0.1:${METRICS_PORT:-9801}:9801"]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 9801))"]
      interval: 10s
      start_period: 60s

  zn-validate:
    <<: *worker
    command: [worker, validate, --router, zn]

  zn-forward:
    <<: *worker
    command: [worker, forward, --router, zn]

  nza-validate:
    <<: *worker
    command: [worker, validate, --router, nza]

  nza-number:
    <<: *worker
    command: [worker, number, --router, nza]
    volumes: *with-files

  nza-split:
    <<: *worker
    command: [worker, split, --router, nza]

  nza-forward:
    <<: *worker
    command: [worker, forward, --router, nza]

  nza-receipt:
    <<: *worker
    command: [worker, receipt, --router, nza]

secrets:
  key:
    file: ./private/key

volumes:
  backups:
  clamav:
  files:
  postgres:
  rabbitmq:

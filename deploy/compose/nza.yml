# Makes docker-compose.yml NZa's installation, on the same volumes. `make up SITE=nza` chooses it.
x-site: &site
  SIGNAALKETEN_SITE: nza

x-certificate: &certificate
  SIGNAALKETEN_TLS_CERT_FILE: ${TLS_CERT:+/run/certificates/${TLS_CERT}}

x-certificates: &certificates ./private/certificates:/run/certificates:ro

x-has-the-key: &has-the-key
  environment:
    <<: [*site, *certificate]
    SIGNAALKETEN_TLS_KEY_FILE: ${TLS_CERT:+/run/tls/key.pem}
  volumes:
    - *certificates
    - ./private/tls:/run/tls:ro

services:
  migrate: {environment: *site}
  backup: {environment: *site}
  purge: {environment: *site}
  nza-validate: {environment: *site}
  nza-number: {environment: *site}
  nza-split: {environment: *site}
  nza-forward: {environment: *site}
  nza-receipt: {environment: *site}

  # It watches when the certificate expires.
  metrics:
    environment:
      <<: [*site, *certificate]
    volumes: [*certificates]

  cli: *has-the-key # `doctor` checks that the two belong together
  gateway: *has-the-key

  zn-validate: !reset null
  zn-forward: !reset null

# Makes docker-compose.yml ZN's installation. `make up SITE=zn` chooses it.
x-site: &site
  SIGNAALKETEN_SITE: zn

x-trust: &trust
  SIGNAALKETEN_LINK_CA_FILE: ${LINK_CA:+/run/certificates/${LINK_CA}}

# Folders, as a mounted file would stay the old one when it is replaced.
x-certificates: &certificates ./private/certificates:/run/certificates:ro

x-dials: &dials
  environment:
    <<: [*site, *trust]
    SIGNAALKETEN_LINK_URL: ${LINK_URL:?set it in .env to the address of NZa's gateway}
    SIGNAALKETEN_LINK_TOKEN_FILE: /run/link/token
  volumes:
    - *certificates
    - ./private/link:/run/link:ro
    # Again, as `extends` would take it from the clone and not from this site's folder.
    - ./deploy/signaalketen.toml:/etc/signaalketen.toml:ro

services:
  migrate: {environment: *site}
  backup: {environment: *site}
  purge: {environment: *site}
  zn-validate: {environment: *site}
  zn-forward: {environment: *site}

  # It watches when the CA expires.
  metrics:
    environment:
      <<: [*site, *trust]
    volumes: [*certificates]

  cli: *dials
  gateway: *dials
  zn-link:
    <<: *dials
    extends:
      file: ${SIGNAALKETEN_CLONE:-.}/docker-compose.yml
      service: zn-forward
    command: [worker, link, --router, zn]

  nza-validate: !reset null
  nza-number: !reset null
  nza-split: !reset null
  nza-forward: !reset null
  nza-receipt: !reset null

# On top of zn.yml, for `make up-apart`: only what dials NZa joins the network of NZa's gateway.
x-dials: &dials
  networks: [default, link]

services:
  migrate:
    build:
      context: ${SIGNAALKETEN_CLONE:?run make up-apart}

  cli: *dials
  gateway: *dials
  zn-link: *dials

networks:
  link:
    name: ${LINK_NETWORK:?run make up-apart}
    external: true

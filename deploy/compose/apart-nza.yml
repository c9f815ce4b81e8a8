# On top of nza.yml, for `make up-apart`: only the gateway is on the network that ZN joins.
services:
  migrate:
    build:
      context: ${SIGNAALKETEN_CLONE:?run make up-apart}

  gateway:
    networks:
      default:
      link:
        aliases: [nza-gateway]

networks:
  link:
    name: ${LINK_NETWORK:?run make up-apart}
    internal: true

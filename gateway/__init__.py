"""The HTTP gateway: the same door and journal as the queues, behind tokens."""

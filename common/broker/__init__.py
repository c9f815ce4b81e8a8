"""RabbitMQ: the names of the queues, their declaration, and the connection."""

"""From a partner's bytes to elements in our form. `reading` puts these parts together."""

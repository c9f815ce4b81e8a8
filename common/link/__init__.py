"""The link between ZN's installation and NZa's: what crosses it, and ZN's way of dialling."""

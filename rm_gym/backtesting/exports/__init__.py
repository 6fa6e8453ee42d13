"""Tables as reservation systems export them."""

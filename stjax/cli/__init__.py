"""The stjax command."""

"""From what users have to packed planes, by the rule of docs/images.md, bit for bit as dmdctl does it."""

"""From pandas to checked arrays and back. Nothing here knows a formula."""

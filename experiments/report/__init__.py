"""What every report shares: tables, the style of figures, and the page."""

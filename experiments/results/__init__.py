"""Reading what a comparison stored. Nothing here plays a policy or draws a figure."""

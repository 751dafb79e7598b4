"""`vcell paper`: the two figures of Yemini and Goldsmith, and a verdict on each claim."""

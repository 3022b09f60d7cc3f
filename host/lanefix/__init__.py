"""Host tools for the Lanefix RTK rover."""

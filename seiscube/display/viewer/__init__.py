"""The viewer: `session` holds its logic, and `page` the widgets that drive it."""

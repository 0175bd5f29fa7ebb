"""The literature's named methods, for a second opinion. Nothing on the default path imports them."""

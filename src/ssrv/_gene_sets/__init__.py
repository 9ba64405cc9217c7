"""Gene sets as users have them: `reading` gives them one form, and `matching` finds their genes in `var`."""

"""What one run minimises. What each kind needs of a problem is in `metaport.search.goals`."""

reclassified: ''
outcome: failed

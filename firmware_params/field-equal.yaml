format: 1
vehicle: field

vehicle: stock
kTheta: 700
hoverTime: 1

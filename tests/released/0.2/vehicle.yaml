base: field
mass_kg: 0.031
rotor_lag_s: {from: 0.064, to: 0.088}

format: 1
whole: "Malawi"

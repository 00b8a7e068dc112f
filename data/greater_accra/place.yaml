format: 1
place: Greater Accra
within: Ghana

format: 1
place: Ghana

format: 1
place: Ghana
frozen: true

AllCops:
  NewCops: enable
  SuggestExtensions: false
  TargetRubyVersion: 3.1
Layout/LineLength:
  Max: 100
# It counts each assertion as complexity.
Metrics/AbcSize:
  Enabled: false

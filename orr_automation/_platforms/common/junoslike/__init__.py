"""What Junos and SR OS share: neighbours in groups, and chains of policies in terms."""

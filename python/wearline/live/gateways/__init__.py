"""What gateways send, as samples of tags: a file for each kind of message."""

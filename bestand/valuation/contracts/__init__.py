"""Policies and tariffs: premiums, reserves and each policy's yearly amounts."""

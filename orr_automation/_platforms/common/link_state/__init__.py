"""A platform turns its output into `ospf.Lsa` and `isis.Lsp`. What they mean is decided here."""

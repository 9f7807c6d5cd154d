"""The equations of the models, each written once as a scalar formula."""

"""Problems, demand models and request streams."""

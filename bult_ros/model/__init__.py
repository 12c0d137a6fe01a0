"""The site, its geometry and radio links, beliefs, and the bound."""

"""The measurements that the docs quote. Each prints Markdown tables."""

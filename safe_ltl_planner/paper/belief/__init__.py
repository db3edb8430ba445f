"""The paper's beliefs about motion and height, and the two models that follow from them."""

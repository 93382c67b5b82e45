def modulus(width, height):
    return width * height**2

% Writes the octave-* files beside it. Each entry is a known function of its place; see test_channel_files.py.
save_header_format_string("# Created by Octave");
count = @(shape) reshape(1:prod(shape), shape);
H = count([5 2 4]) / 8 + 1i * count([5 2 4]) .^ 2 / 64;
E = single(1 - 1i * count([5 3 4]) / 4);
data.G = count([3 2 4]) + 0.5i;
data.note = "text";
weights = [1 2];
noise_dbm = -3;
others = {1, "two", [3 4; 5 6]};
flag = true;
span = 1:3;
for format = {"text", "binary", "v6", "v7", "zip", "hdf5"}
  if strcmp(format{1}, "hdf5")
    E = double(E); % Octave 7 fails to write single complex arrays to HDF5
  end
  save(["-" format{1}], ["octave-" format{1} ".mat"], "others", "H", "flag", "span", "E", "data", "weights", "noise_dbm");
end

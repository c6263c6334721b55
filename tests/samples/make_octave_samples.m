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

% Cells, struct arrays and sparse matrices, among things that are no numbers; see test_containers.py.
H = count([5 2 4]) / 8 + 1i * count([5 2 4]) .^ 2 / 64;
E = 1 - 1i * count([5 3 4]) / 4;
G = count([3 2 4]) + 0.5i;
for d = 1:4
  draws(d).users = H(:, :, d);
  draws(d).label = "text";
  feeds{d} = E(:, :, d);
  grid(d, :) = {H(:, :, d), E(:, :, d), G(:, :, d)};
end
many = num2cell(1:12);
per_user = {H(:, 1, 1), H(:, 2, 1)};
links = {G(:, :, 1), E(:, :, 1), H(:, :, 1)};
thin = sparse([1 3], [2 2], [2i 3], 3, 2);
split.re = real(G);
split.im = imag(G);
square = 2i * eye(3);
weights = 1:2;
noise = [];
captures = @(x) x * G;
named = @sin;
trap = sprintf("\n# name: G\n# type: scalar\n5\n");
flag = true;
for format = {"text", "binary", "v7", "hdf5"}
  names = {"trap", "draws", "feeds", "grid", "many", "per_user", "links", "thin", "split", "square", "flag", "weights", "noise"};
  if ! strcmp(format{1}, "v7") % Octave cannot write function handles to MATLAB's format
    names = [{"captures", "named"}, names];
  end
  save(["-" format{1}], ["containers-" format{1} ".mat"], names{:});
end

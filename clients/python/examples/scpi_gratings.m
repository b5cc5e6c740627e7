% Plays three gratings through `dmdclient scpi`, from MATLAB R2020b or later, or from Octave.
if exist('OCTAVE_VERSION', 'builtin'), pkg load instrument-control; end
if ~exist('port', 'var'), port = 5025; end

dmd = tcpclient('127.0.0.1', port, 'Timeout', 2);
send = @(text) write(dmd, uint8([text 10]));
send('*IDN?');
disp(readline(dmd));

send('DEVice:SIZE?');
dims = sscanf(char(readline(dmd)), '%d,%d');
[x, y] = meshgrid(0:dims(1) - 1, 0:dims(2) - 1);
for phase = 0:2
    picture = uint8(mod(x + 2 * y + 4 * phase, 12) < 6);
    bytes = reshape(picture.', 1, []);  % row by row, where MATLAB would go column by column
    count = sprintf('%d', numel(bytes));
    write(dmd, [uint8(sprintf('PATTern:DATA #%d%s', numel(count), count)) bytes 10]);
end

send('LEASe:ACQuire');
send('SEQuence:EXPosure 500 US; REPeat 10; PLAY');
while true  % a long upload would outlast the time-out of *OPC?
    send('SYSTem:PROGress?; :DEVice:STATe?');
    answer = char(readline(dmd));
    if strncmp(answer, '100', 3) && isempty(strfind(answer, 'PLAYING')), break; end
    pause(0.05);
end

send('SEQuence:STEPs?; :SYSTem:ERRor?');
disp(readline(dmd));
clear dmd send;  % closing the connection parks the mirrors
